package samplebackend

import "github.com/gpmbridge/gpmbridge/emulator"

// The ids of the sample offers. An order for Enterprise is meant to wait for approval.
const (
	Basic      = emulator.SampleOfferID
	Pro        = "00000000-0000-4000-8000-00000000000b"
	Enterprise = "00000000-0000-4000-8000-00000000000c"
)

// RefusedCapability is on sale with Pro, and the app refuses to provide it.
const RefusedCapability = "FAX"

// Offers lists what the app sells.
func Offers() []emulator.Offer {
	return []emulator.Offer{
		{ID: Basic, Name: "Basic"},
		{ID: Pro, Name: "Pro", Capabilities: []string{"REPORTS", "EXPORT", RefusedCapability}},
		{ID: Enterprise, Name: "Enterprise", Capabilities: []string{"REPORTS", "EXPORT"}},
	}
}

// LoyaltyOffer is that of a second product, which is sold only on request.
func LoyaltyOffer() emulator.Offer {
	return emulator.Offer{ID: "7d1c5a1e-0b1f-4f43-9a6e-2f6f3d8c9b10", Name: "Stamp cards"}
}

func offerName(id string) string {
	for _, offer := range append(Offers(), LoyaltyOffer()) {
		if offer.ID == id {
			return offer.Name
		}
	}
	return id
}
