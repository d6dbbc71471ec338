"""Running experiments: single runs, studies, checks and the policy for one trip."""
