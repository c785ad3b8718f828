"""From power, height and band to who hears whom."""
