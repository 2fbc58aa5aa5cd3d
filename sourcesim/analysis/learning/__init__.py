"""The models as Gymnasium environments, and learned functions as policies."""
