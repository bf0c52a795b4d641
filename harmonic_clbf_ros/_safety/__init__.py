"""The gate, through which every command of a ground robot passes."""
