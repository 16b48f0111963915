"""How a fitted decoder changes during use: by re-centring, and by learning from labelled trials."""
