"""The pandera schemas of ``build``'s and ``validate``'s rules, for users' own pipelines.

``records`` takes long records with numeric columns ``origin``, ``development`` and ``amount``. ``triangle``
takes a triangle frame. Neither coerces, because coercion would turn an age of 1.7 into 1.

>>> claims = ta.datasets.raa().set_axis(["origin", "development", "amount"], axis="columns")
>>> ta.schemas.records.validate(claims).shape
(55, 3)
>>> ta.schemas.triangle.validate(claims.triangle.build()).shape
(10, 10)
"""

from .records.rules.schemas import records, triangle

__all__ = ["records", "triangle"]
