"""What MATLAB and Octave save."""
