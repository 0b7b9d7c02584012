"""The paper's iteration, and the two solvers of Poisson's equation that it can use."""
