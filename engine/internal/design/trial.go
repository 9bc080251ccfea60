package design

// Request says what an evaluation is to compute. The zero value asks for the risk that users are given.
type Request struct {
	Loose       bool   // use the searches' barrier and tolerance
	Gradient    bool   // compute the gradient too
	FixedAngles bool   // leave the angles out of the gradient
	Adjoints    bool   // keep what scoring candidates needs
	Slots       []int  // for each view, the number that selects its noise; nil means its place in the design
	From        *Trial // the warm start, or nil
	Kept        int    // how many trials' solutions the caller holds at once; 0 drops this one's

	// These allow an evaluation to stop before it has seen all the images. A criterion may ignore them.
	Rival  *Trial // stop once the risk is clearly above this trial's plus Margin
	Margin float64
	Sample bool // only the adjoints are wanted, and those of some images will do
	CutAt  int  // stop after this many images, as an earlier trial of the design did
}

// Trial is an evaluated design.
type Trial struct {
	Design   Design
	Risk     float64 // infinite if the evaluation stopped early
	Gradient Vector
	Work     float64 // the cost, in a unit of the criterion's choice; unlike time, it is the same in every run
	CutAt    int     // the number of images after which the evaluation stopped early, or zero
	State    any     // what the criterion keeps for warm starts and scores
}

// Info is what a search must know about the criterion that it minimises.
type Info struct {
	// Alpha and the barriers decide a trial's result beside its design, so a checkpoint records them.
	Alpha, Barrier, LooseBarrier float64
	// Resolution is the least gain in the risk that justifies an irregular design.
	Resolution float64
}
