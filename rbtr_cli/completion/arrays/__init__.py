"""Operations on planes and masks that several methods use."""
