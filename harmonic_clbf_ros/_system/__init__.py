"""Any system ẋ = f(x, u): its tracker, and the guarantee that it touches nothing."""
