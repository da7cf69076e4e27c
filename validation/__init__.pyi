from .export import export_network as export_network
