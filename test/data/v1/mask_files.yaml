# Frozen. Users have files like those in this folder, so every later release must read them unchanged.
version: 1
domain: {x: [0, 4], y: [0, 2]}
goal: [3.5, 1.5]
keepout: mask.yaml
speed_mask: mask.yaml
