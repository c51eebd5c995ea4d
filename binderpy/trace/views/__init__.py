"""The ways to show a trace: text, HTML, Mermaid and Perfetto."""
