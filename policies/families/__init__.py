"""What a policy is: each family's rule and parameters, and a policy's folder."""
