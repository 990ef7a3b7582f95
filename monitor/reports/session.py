from monitor.reports.sessions.pages import write_session_report

__all__ = ["write_session_report"]
