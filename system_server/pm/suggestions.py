from binderpy.base.suggestions import did_you_mean_dotted as did_you_mean

__all__ = ["did_you_mean"]
