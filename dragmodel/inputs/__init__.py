"""The one resolver of inputs: every job gets its orbit, spacecraft, atmosphere and manoeuvres from here."""
