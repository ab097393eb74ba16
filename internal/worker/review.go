package worker

import (
	"context"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/review"
)

// reviewRequests only show what a read-only peer could download.
func reviewRequests(s *review.Service) map[string]request {
	return map[string]request{
		room.TypeReview:         {read: true, serve: reviewQuery(s.Describe)},
		room.TypeReviewTimeline: {read: true, serve: reviewQuery(s.Timeline)},
		room.TypeReviewPoses:    {read: true, serve: reviewQuery(s.Poses)},
		room.TypeReviewPictures: {read: true, serve: reviewQuery(s.Pictures)},
	}
}

func reviewQuery[Reply any](
	answer func(context.Context, room.ReviewRequest) (Reply, error),
) func(context.Context, call) (any, error) {
	return decoded(func(ctx context.Context, _ call, r room.ReviewRequest) (any, error) { return answer(ctx, r) })
}
