# A made-up office floor, 40 m by 22 m. Two corridors lead from the reception at (2.5, 2.5) to the
# laboratory at (38, 20).
image: office.png
mode: trinary
resolution: 0.05
origin: [-1.0, -1.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
