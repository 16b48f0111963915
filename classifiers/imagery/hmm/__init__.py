"""The AR-PCA-HMM decoder of Argunşah and Çetin, and its three baselines."""
