package cost

// These times, in predicted seconds, say how much waiting is worth what. None affects a bound.
const (
	// Brief is a pass that is left alone, since uniformization also keeps the digits of tiny values.
	Brief = 0.005
	// Quick is a plan that is taken without looking further, as planning takes time too.
	Quick = 0.05
	// Noticeable is work that a user notices. Less is not worth dividing, or searching for a shortcut.
	Noticeable = 1
	// FreePlanning may be spent on a plan, whatever a first guess says of it.
	FreePlanning = 2
	// Shortcut is what one try at a shorter horizon may take.
	Shortcut = 2
	// Settling is what a pass gets to reach its steady state, before its full length is forecast.
	Settling = 3
	// Soon is how long a method may take that meets the error, where a quicker one misses it.
	Soon = 10
	// Bearable is how long a second method may take to narrow a result that is nearly good enough.
	Bearable = 20
	// Patient is the longest run that an estimate's refinement, or a fallback, starts by itself.
	Patient = 60
	// Substitute is the longest simulation that replaces an estimate which is merely wide.
	Substitute = 120
	// OutOfReach is a proof to which an estimate is preferred. With random impulses a proof is the exception, and gets less.
	OutOfReach, OutOfReachIfRandom = 1800, 10
	// LongestPlan is the time beyond which nothing is planned in detail.
	LongestPlan = 7200
)

// Digits that nobody asked for get so many seconds, or so many times the required work if that is more.
// Those of a chance of failure, beside a value near 1, matter less than those of the value itself.
const (
	OptionalDigits, OptionalDigitsTimes         = 1, 3
	OptionalComplement, OptionalComplementTimes = 0.25, 1
)

// These are ratios of times.
const (
	// slowerForAccuracy is how many times slower a method may be that meets the error, where another misses it.
	slowerForAccuracy = 4
	// FarOff is well beyond the error of a prediction, so a plan that takes so many times longer is stuck.
	FarOff = 16
	// WorthAProof is how many times quicker an estimate must be, to be taken for a proof that is out of reach.
	WorthAProof = 10
	// WorthAdvice is how many times quicker a method must be, to be recommended in a message.
	WorthAdvice = 3
	// TrialShare is the share of another method's time that a pass may use to reach its steady state.
	TrialShare = 1.0 / 16
	// CheckShare is the share of an estimate's predicted work that its check by simulation may take.
	// That has come to a tenth of the measured time. FreeCheck, in seconds, it may always take.
	CheckShare, FreeCheck = 0.02, 0.025
)
