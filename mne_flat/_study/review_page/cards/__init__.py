"""The cards of the review page: each shows one finding, and takes a decision on it."""
