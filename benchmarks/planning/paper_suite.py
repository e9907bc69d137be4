"""The `paper` suite: the runs behind the tables and figures of Hale and Zhang (2006)."""

from robustnlp import bundled

from .grid import Block

specs = bundled.load("reports.paper.specs")

# With limits on both sides the network has several local optima, and one start finds a poor one.
_STARTS = 12

PAPER: tuple[Block, ...] = (
    # Table 1 and Figures 2 to 4.
    Block(
        (specs.TRUSS_C1, specs.TRUSS_C2),
        (specs.NOMINAL, specs.FIRST_ORDER, specs.KWAK_HAUG, specs.EXACT),
    ),
    # Table 3 and Figure 9.
    Block((specs.HEN_NOMINAL,), (specs.NOMINAL, specs.TAKAMATSU_NOMINAL)),
    Block((specs.HEN_10,), (specs.NOMINAL,)),
    Block((specs.HEN_10,), (specs.FIRST_ORDER, specs.EXACT), starts=_STARTS),
    Block((specs.HEN_30, specs.HEN_50), (specs.NOMINAL, specs.FIRST_ORDER, specs.EXACT)),
    Block(
        (specs.HEN_30,), (specs.BACKOFF, specs.EQ_29_30, specs.TAKAMATSU_30, specs.OVERDESIGN_30)
    ),
    Block((specs.HEN_50,), (specs.EQ_29_50, specs.TAKAMATSU_50, specs.OVERDESIGN_50)),
    # Figures 10 to 13.
    Block(
        (specs.HEN_30_FALLS,),
        (specs.FIRST_ORDER, specs.BACKOFF, specs.TAKAMATSU_30, specs.OVERDESIGN_30),
    ),
    Block((specs.HEN_50_FALLS,), (specs.FIRST_ORDER, specs.TAKAMATSU_50, specs.OVERDESIGN_50)),
    Block((specs.HEN_BACKED_OFF,), (specs.FIRST_ORDER,)),
    # The claim that no first-order design keeps both limits past τ = 0.1.
    Block(specs.HEN_PAST_10, (specs.FIRST_ORDER,), starts=_STARTS),
    # Table 4 and Figure 15.
    Block(
        (
            specs.REACTOR_BOX,
            specs.REACTOR_DATA_BOX,
            specs.REACTOR_ELLIPSOID,
            specs.REACTOR_LIKELIHOOD,
        ),
        (specs.NOMINAL, specs.FIRST_ORDER, specs.EXACT),
    ),
)
