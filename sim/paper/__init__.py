"""The paper's figures and claims, worked out again."""
