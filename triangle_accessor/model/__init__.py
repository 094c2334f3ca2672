"""The claims model of Engler and Lindskog: its parameters, its simulation and its limits."""
