"""The study of Guntoro, Qureshi and Ouldridge, made again with simulation beside the theory."""

from validation.paper.reproduction import Reproduction, reproduce

__all__ = ["Reproduction", "reproduce"]
