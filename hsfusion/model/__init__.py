"""What the filter and the Markov chains share: the plan, the units, the linear part, the draws."""
