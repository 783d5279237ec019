"""The one model of what each arm is expected to gain and cost for each person."""
