"""Parcel and the values that it holds, in Android's byte layout."""
