package study_test

import (
	"context"
	"fmt"
	"log"

	"github.com/oedbench/oedbench/engine/study"
)

func ExampleNewPlan() {
	plan, err := study.NewPlan(context.Background(), study.Path("rectangles"), study.DefaultSettings(), study.Search{Views: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f on %d held-out images\n", plan.Angles, plan.Verdict.Images)
	// Output: [0 90] on 4 held-out images
}
