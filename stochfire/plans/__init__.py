"""Plans fixed in advance: whom to vaccinate, and in which round, before the outbreak is seen."""
