"""What a policy is: a module for each family, with its rule, its parameters and its description; saving and loading."""
