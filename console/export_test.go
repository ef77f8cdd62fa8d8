package console

func TicketOf(sessionID string) string { return session{id: sessionID}.ticket() }
