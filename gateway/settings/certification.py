"""The settings of certification."""

from gateway.settings.classes import Symbol
from gateway.settings.document import ExistingPath, Section


class CertificationSettings(Section):
    catalogues: list[ExistingPath] = []
    series: list[Symbol] = []
