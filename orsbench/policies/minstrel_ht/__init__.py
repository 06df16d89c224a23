"""Minstrel-HT, the rate control of Linux's mac80211."""
