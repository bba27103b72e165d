"""The mediator and outcome models. All of them work on standardised variables."""
