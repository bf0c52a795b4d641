version: 1
map: office
start: [2.5, 2.5, 1.5]
goal: [38, 20, 0]
laser: true
