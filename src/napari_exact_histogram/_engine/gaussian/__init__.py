"""The paper's untruncated Gaussian, in linear time."""
