"""The SPECs of the runs that the paper section reads. The `paper` suite is built from them."""

TRUSS_C1 = "truss-c1"
TRUSS_C2 = "truss-c2"

HEN_NOMINAL = "hen:tau=0:band=0:sides=lower"
HEN_10 = "hen-10"
HEN_30 = "hen-30"
HEN_50 = "hen-50"
HEN_BACKED_OFF = "hen:tau=0.4164:sides=lower"
# Figures 10, 11 and 13 sample only falls in the heat-transfer coefficients.
HEN_30_FALLS = "hen-30:simulate=lower-half"
HEN_50_FALLS = "hen-50:simulate=lower-half"
HEN_PAST_10 = tuple(f"hen:tau={tau}:sides=both" for tau in (0.11, 0.12, 0.15))

# Figure 15 samples the rate constants by fitting them again to fresh noisy data.
REACTOR_BOX = "reactor-box:simulate=re-estimated"
REACTOR_DATA_BOX = "reactor:region=data-box:simulate=re-estimated"
REACTOR_ELLIPSOID = "reactor-ellipsoid:simulate=re-estimated"
REACTOR_LIKELIHOOD = "reactor-likelihood:simulate=re-estimated"

PROBLEMS = (
    TRUSS_C1,
    TRUSS_C2,
    HEN_NOMINAL,
    HEN_10,
    HEN_30,
    HEN_50,
    HEN_BACKED_OFF,
    HEN_30_FALLS,
    HEN_50_FALLS,
    *HEN_PAST_10,
    REACTOR_BOX,
    REACTOR_DATA_BOX,
    REACTOR_ELLIPSOID,
    REACTOR_LIKELIHOOD,
)

NOMINAL = "nominal"
FIRST_ORDER = "first-order"
EXACT = "outer-inner"
KWAK_HAUG = "kwak-haug"
BACKOFF = "lipschitz-backoff"
EQ_29_30 = "takamatsu:base=takamatsu-nominal:deviation=-0.3"
EQ_29_50 = "takamatsu:base=takamatsu-nominal:deviation=-0.5"
TAKAMATSU_NOMINAL = "published:design=takamatsu-nominal"
TAKAMATSU_30 = "published:design=takamatsu-30"
TAKAMATSU_50 = "published:design=takamatsu-50"
OVERDESIGN_30 = "published:design=overdesign-30"
OVERDESIGN_50 = "published:design=overdesign-50"
