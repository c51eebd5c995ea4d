"""Services: how they are started, bound, timed, restarted and stopped. Begin at active_services."""
