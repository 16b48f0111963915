"""What is sent to other apparatus. The gate lets a message out, and the gate stops the outputs."""
