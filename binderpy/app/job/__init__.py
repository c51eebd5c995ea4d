"""android.app.job: work that the system starts when its time and its constraints allow."""
