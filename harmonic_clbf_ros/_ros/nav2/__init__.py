"""What Nav2's nodes and clients ask of the node. These modules need nav2_msgs."""
