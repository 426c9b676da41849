"""The simulated railway's equipment and trains. They know the plan, and of the interlocking only the terminals."""
