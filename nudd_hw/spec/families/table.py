"""All families of sequences, by the name that a spec gives."""

from nudd_hw.spec.families import even
from nudd_hw.spec.families.concatenated import Concatenated
from nudd_hw.spec.families.custom import Custom
from nudd_hw.spec.families.family import Family
from nudd_hw.spec.families.nested import Nested, Uhrig

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        Nested(),
        Uhrig(),
        even.Free(),
        even.Hahn(),
        even.Cpmg(),
        even.Xy4(),
        even.Xy8(),
        even.Xy16(),
        even.Kdd(),
        Concatenated(),
        even.UniversallyRobust(),
        Custom(),
    )
}
