package bridge

import "net/http"

func (s *Service) newConsole() http.Handler { return http.NotFoundHandler() }
