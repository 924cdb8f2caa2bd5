"""Who settles: each area, unless all or some of a block's have agreed to do so together (Article 3(10))."""

from typing import NamedTuple

from matching.errors import quoted
from settlement.checks import SettlementError
from settlement.inputs import Area, Inputs
from settlement.settings import Group, Identity, Settings


class Party(NamedTuple):
    name: str
    areas: tuple[str, ...]
    identity: Identity
    hvdc: bool  # settled without the frequency component (Article 8(1)(b)(viii))

    @property
    def is_group(self) -> bool:
        return self.areas != (self.name,)


def of(inputs: Inputs, settings: Settings) -> list[Party]:
    _check_agreement(inputs, settings)
    parties, taken = [], dict[str, str]()
    for name, group in _groups(inputs, settings).items():
        areas = _members(name, group, inputs)
        for area in areas:
            if (other := taken.setdefault(area.name, name)) != name:
                raise SettlementError(f"area {area.name} is in both groups {other} and {name}")
        own = [settings.area(area.name) for area in areas]
        if len({area.hvdc for area in own}) > 1:
            raise SettlementError(f"group {name} mixes an HVDC link with other areas")
        identity = own[0] if len(areas) == 1 and group == Group() else group
        parties.append(Party(name, tuple(area.name for area in areas), identity, own[0].hvdc))
    groups = {party.name.casefold() for party in parties}
    for area in inputs.areas:
        if area.name not in taken:
            if area.name.casefold() in groups:
                raise SettlementError(f"{area.name} names both a group and an area outside it")
            alone = settings.area(area.name)
            parties.append(Party(area.name, (area.name,), alone, alone.hvdc))
    return sorted(parties, key=lambda party: party.name)


def _check_agreement(inputs: Inputs, settings: Settings) -> None:
    blocks = {area.name.casefold(): area.block for area in inputs.areas}
    for name, area in settings.areas.items():
        if (block := blocks.get(name.casefold())) is None:
            raise SettlementError(f"area {name} is in the settings, but missing in every period")
        if area.block and area.block.casefold() != block.casefold():
            raise SettlementError(
                f"area {name} is in block {block}, but in {area.block} in the settings"
            )


def _groups(inputs: Inputs, settings: Settings) -> dict[str, Group]:
    if settings.settle_by == "area":
        return settings.groups
    # The settings may still say how a block is to be named on its invoice.
    named = {name.casefold(): group for name, group in settings.groups.items()}
    return {
        block: Group(group.eic, group.tso, group.tso_eic)
        for block in inputs.blocks()
        for group in [named.get(block.casefold(), Group())]
    }


def _members(name: str, group: Group, inputs: Inputs) -> list[Area]:
    if not group.areas:
        if whole := [area for area in inputs.areas if area.block.casefold() == name.casefold()]:
            return whole
        raise SettlementError(f"group {name} lists no areas, and no block has that name")
    known = {area.name.casefold() for area in inputs.areas}
    for member in group.areas:
        if member.casefold() not in known:
            raise SettlementError(f"group {name} lists {quoted(member)}, which is not an area")
    wanted = {member.casefold() for member in group.areas}
    areas = [area for area in inputs.areas if area.name.casefold() in wanted]
    if len(blocks := sorted({area.block for area in areas})) > 1:
        raise SettlementError(f"group {name} must keep to one block, not {' and '.join(blocks)}")
    return areas
