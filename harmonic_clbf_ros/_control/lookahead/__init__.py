"""Following the way: policies are simulated a few seconds ahead, and the cheapest is taken."""
