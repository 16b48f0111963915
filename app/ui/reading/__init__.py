"""Opening recordings from elsewhere: to import them, or to replay one."""
