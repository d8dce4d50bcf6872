"""`openbell demo`: a venue, and a simulated market around it that runs in a child process."""
