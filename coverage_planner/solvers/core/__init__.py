"""What all methods share: the task, its constraints and clock, search grids and annealing."""
